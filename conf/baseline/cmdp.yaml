name: cmdp
