// Stands in for Deno's runtime. It looks for the bundle as the runtime does, among the notes that
// its own program headers place in memory, and prints it.

#define _GNU_SOURCE
#include <link.h>
#include <stdio.h>
#include <string.h>

// Its end is what a misplaced bundle makes read-only.
static volatile char variables[100000];

static int print_bundle(struct dl_phdr_info *program, size_t size, void *is_found) {
  for (int index = 0; index < program->dlpi_phnum; index++) {
    const Elf64_Phdr *segment = &program->dlpi_phdr[index];
    const Elf64_Nhdr *note = (const void *)(program->dlpi_addr + segment->p_vaddr);
    const char *owner = (const char *)(note + 1);
    if (segment->p_type != PT_NOTE || strcmp(owner, "SUI")) continue;
    *(int *)is_found = fwrite(owner + 4, note->n_descsz, 1, stdout);
  }
  return 1;
}

int main(void) {
  int is_found = 0;
  variables[sizeof variables - 1] = 1;
  dl_iterate_phdr(print_bundle, &is_found);
  return !is_found;
}
