"""Files of genotypes, and the sample sheets of sequencing runs."""
