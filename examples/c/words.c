/* Counts the words of standard input in a search tree, and never frees anything.
 *
 *   cc words.c $(pkg-config --cflags --libs multgc) -o words
 */
#include <mult/gc.h>
#include <stdlib.h>
#include <string.h>

struct node {
  const char *word;
  long count;
  struct node *children[2];
};

static const mult_gc_type *node_type;

static void *checked(void *memory) {
  if (!memory) {
    fputs("words: out of memory\n", stderr);
    exit(EXIT_FAILURE);
  }
  return memory;
}

/* Returns a new tree that shares most of the old one. What is not shared becomes garbage. */
static struct node *with_word(const struct node *tree, const char *word) {
  struct node *const node = checked(mult_gc_new(node_type));
  if (tree)
    *node = *tree;
  else
    node->word = memcpy(checked(mult_gc_new_bytes(strlen(word) + 1)), word, strlen(word) + 1);
  const int order = strcmp(word, node->word);
  if (order == 0)
    node->count++;
  else
    node->children[order > 0] = with_word(node->children[order > 0], word);
  return node;
}

static void print(const struct node *tree) {
  for (; tree; tree = tree->children[1]) {
    print(tree->children[0]);
    printf("%ld %s\n", tree->count, tree->word);
  }
}

int main(void) {
  if (!mult_gc_start(NULL)) {
    perror("words");
    return EXIT_FAILURE;
  }
  node_type = MULT_GC_DESCRIBE(struct node, MULT_GC_POINTER(struct node, word),
                               MULT_GC_POINTER(struct node, children));
  struct node *tree = NULL;
  for (char word[100]; scanf("%99s", word) == 1;)
    tree = with_word(tree, word);
  print(tree);
  return EXIT_SUCCESS;
}
