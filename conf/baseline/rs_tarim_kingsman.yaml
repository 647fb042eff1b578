name: rs_tarim_kingsman
