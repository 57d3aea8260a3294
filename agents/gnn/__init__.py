"""The network with a memory behind `gnn`: what it reads, what it computes, and how it learns."""
