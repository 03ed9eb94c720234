"""The formats that are made for SNPs."""
