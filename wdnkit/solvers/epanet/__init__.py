"""EPANET's shared library, with a guard for each thing that it gets wrong or does silently."""
