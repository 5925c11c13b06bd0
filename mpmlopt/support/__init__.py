"""What every layer of the package needs: errors, files, progress and display."""
