AC_PREREQ([2.69])
AC_INIT([Mult], [0.1.0], [], [mult])
AC_CONFIG_SRCDIR([vm/vm.h])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

: "${CFLAGS=-O2 -g}"
AC_PROG_CC
AC_PROG_RANLIB
AC_PROG_LN_S
AM_PROG_AR
AC_CHECK_TOOL([OBJCOPY], [objcopy])

AC_CHECK_SIZEOF([void *])
AS_IF([test "$ac_cv_sizeof_void_p" != 8], [AC_MSG_ERROR([Mult needs a 64-bit system])])

dnl MULT_NEED(HEADER, DEBIAN PACKAGE)
AC_DEFUN([MULT_NEED],
  [AC_CHECK_HEADER([$1], [], [AC_MSG_ERROR([$1 is missing: on Debian, install $2])],
                   [#include <stdio.h>])])
MULT_NEED([gmp.h], [libgmp-dev])
MULT_NEED([unistr.h], [libunistring-dev])
MULT_NEED([readline/readline.h], [libreadline-dev])
PKG_CHECK_MODULES([FFI], [libffi])
PKG_CHECK_MODULES([BOEHM], [bdw-gc])
AC_SEARCH_LIBS([dlopen], [dl])

AC_COMPILE_IFELSE(
  [AC_LANG_PROGRAM([[#if !defined __x86_64__ || !defined __linux__
#error the interpreter serves
#endif]])], [has_native=yes], [has_native=no])
dnl The thread sanitizer cannot see what native code orders, and would report races that are none.
AS_CASE([$enable_sanitizer], [*thread*], [has_native=no])
AM_CONDITIONAL([NATIVE_X86], [test "$has_native" = yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [CHECK_CFLAGS=-Werror])

AC_ARG_ENABLE([sanitizer],
  [AS_HELP_STRING([--enable-sanitizer=LIST], [build with address,undefined or with thread])])
AS_CASE([$enable_sanitizer],
  [''|no], [],
  [yes], [AC_MSG_ERROR([--enable-sanitizer needs a list, such as address,undefined])],
  [SANITIZER_FLAGS="-fsanitize=$enable_sanitizer -fno-sanitize-recover=all -fno-omit-frame-pointer"])

AC_SUBST([CHECK_CFLAGS])
AC_SUBST([SANITIZER_FLAGS])
AC_CONFIG_FILES([Makefile mult.pc:packaging/mult.pc.in multgc.pc:packaging/multgc.pc.in])
AC_OUTPUT
