"""The experiments of Ping, Zhang, Xu and Chu (2016): three cases, each with four absorbers."""
