name: rs
