name: myowire
build:
  cmake: .
