name: ss
