/* The compiled built-in libraries, between image_start and image_end. mult-boot is built without
 * IMAGE_FILE, and so has none. */
  .section .rodata
  .balign 16
  .globl image_start, image_end
  .hidden image_start, image_end
image_start:
#ifdef IMAGE_FILE
  .incbin IMAGE_FILE
#endif
image_end:
  .byte 0

  .section .note.GNU-stack, "", %progbits
