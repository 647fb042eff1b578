name: myopic
