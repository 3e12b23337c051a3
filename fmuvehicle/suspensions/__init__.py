"""One file a suspension type: named hard points in, a mechanism out."""
