"""What follows exactly from an error model: laws, likelihoods and distances."""
