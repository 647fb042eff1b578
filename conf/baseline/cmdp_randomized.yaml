name: cmdp_randomized
