name: cmdp_ss
