"""The experiments of Wang et al. (2019) on the nearly-PML, and their claims."""
