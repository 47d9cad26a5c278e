"""A web chat for one check-in, on a device of the clinic's."""
