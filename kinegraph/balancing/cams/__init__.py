"""One cam and one ordinary spring, which balance any mechanism of one freedom."""
