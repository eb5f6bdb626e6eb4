import {
  type CompletionContext,
  type OptionWord,
  quoted,
  spellings,
  type Suggestions,
} from "./vocabulary.ts";

function action(suggestions: Suggestions): string {
  return suggestions === "files"
    ? "_files"
    : suggestions.length
    ? `(${suggestions.join(" ")})`
    : " ";
}

function specifications(option: OptionWord): string[] {
  const { help, value, repeats } = option;
  const description = help.replace(/[\\[\]:]/g, "\\$&");
  const argument = value
    ? `${value.isOptional ? "::" : ":"}value:${action(value.suggestions)}`
    : "";
  return spellings(option).map((name) => {
    const joiner = value && name.startsWith("--") ? "=" : "";
    return `${repeats ? "*" : ""}${name}${joiner}[${description}]${argument}`;
  });
}

function branch({ path, subcommands, options, operands }: CompletionContext): string {
  const described = subcommands.map(({ word, summary }) => `${word}\\:"${summary}"`);
  const rest = subcommands.length
    ? [`:command:((${described.join(" ")}))`]
    : operands.length
    ? [`*:operand:${action(operands)}`]
    : [];
  const all = [...options.flatMap(specifications), ...rest].map(quoted);
  return `    ${quoted(path)}) _arguments \\\n      ${all.join(" \\\n      ")} ;;`;
}

/** Works both as `_camtool` in a folder of `fpath` and when sourced. */
export function zshScript(contexts: CompletionContext[]): string {
  const groups = contexts.filter(({ subcommands }) => subcommands.length);
  return `#compdef camtool
_camtool() {
  local command=
  while (( CURRENT > 2 )); do
    case $command in
      ${groups.map(({ path }) => quoted(path)).join("|")}) ;;
      *) break ;;
    esac
    command=\${command:+$command }$words[2]
    shift words
    (( CURRENT-- ))
  done
  case $command in
${contexts.map(branch).join("\n")}
  esac
}
if [[ $funcstack[1] == _camtool ]]; then _camtool "$@"; else compdef _camtool camtool; fi`;
}
