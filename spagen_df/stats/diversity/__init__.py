"""What is asked of single loci, and of a sample before its analysis."""
