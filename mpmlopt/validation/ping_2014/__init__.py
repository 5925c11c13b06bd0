"""The experiments of Ping, Zhang and Xu (2014): a run file for each, and their claims."""
