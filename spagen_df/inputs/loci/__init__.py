"""Which columns are loci and how they are spelt, decided in one way for files and frames."""
