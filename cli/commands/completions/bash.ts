import { type CompletionContext, quoted, spellings, type Suggestions } from "./vocabulary.ts";

function assignment(suggestions: Suggestions): string {
  return suggestions === "files" ? "files=1" : `words=${quoted(suggestions.join(" "))}`;
}

function branch({ path, subcommands, options, operands }: CompletionContext): string {
  const values = options.flatMap((option) => {
    if (!option.value) return [];
    // A dash after an option that needs no value begins the next option.
    const names = spellings(option).map((name) => `${name}:${option.value!.isOptional ? "" : "*"}`);
    return [`        ${names.join("|")}) ${assignment(option.value.suggestions)} ;;`];
  });
  return [
    `    ${quoted(path)})`,
    `      case $previous:$dash in`,
    ...values,
    `        *:-) ${assignment(options.map(({ long }) => `--${long}`))} ;;`,
    `        *) ${assignment(subcommands.length ? subcommands.map((c) => c.word) : operands)} ;;`,
    `      esac ;;`,
  ].join("\n");
}

/** Needs nothing of the bash-completion package. */
export function bashScript(contexts: CompletionContext[]): string {
  const groups = contexts.filter(({ subcommands }) => subcommands.length);
  return `_camtool() {
  local current=$2 previous=$3 dash= path= word words= files=
  # bash splits --name=value at the equals sign.
  [[ $previous == = ]] && previous=\${COMP_WORDS[COMP_CWORD - 2]}
  [[ $current == -* ]] && dash=-
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $path in
      ${groups.map(({ path }) => quoted(path)).join("|")}) path=\${path:+$path }$word ;;
    esac
  done
  case $path in
${contexts.map(branch).join("\n")}
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
  # With no words to offer, bash then completes the names of files itself.
  [[ -z $files ]] || compopt -o default
}
complete -F _camtool camtool`;
}
