# The image is made on Boehm GC. Making it again tests our collector against an independent one.
load common

@test "mult reproduces the image" {
  mult make-image "$ROOT/lib" -o again.image
  cmp again.image "$BUILD/mult.image"
}

@test "mult reproduces the image while it collects often" {
  mult --gc-stress=20000 --gc-verify make-image "$ROOT/lib" -o again.image
  cmp again.image "$BUILD/mult.image"
}

@test "only mult-boot links libgc" {
  has "$(ldd "$BUILD/mult-boot")" libgc.so
  lacks "$(ldd "$MULT")" libgc.so
  lacks "$(nm "$MULT")" " GC_"
}
