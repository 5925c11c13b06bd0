"""What an absorbing layer is: its profiles, and how they combine in corners."""
