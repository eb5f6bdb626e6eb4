import { type CompletionContext, type OptionWord, quoted, type Suggestions } from "./vocabulary.ts";

function suggesting(suggestions: Suggestions): string {
  return suggestions === "files" ? "-F" : `-f -a ${quoted(suggestions.join(" "))}`;
}

function optionRule({ long, short, help, value }: OptionWord): string {
  const argument = value ? ` ${value.isOptional ? "" : "-r "}${suggesting(value.suggestions)}` : "";
  return `-l ${long}${short ? ` -s ${short}` : ""}${argument} -d ${quoted(help)}`;
}

function rules({ path, subcommands, options, operands }: CompletionContext): string[] {
  return [
    ...subcommands.map(({ word, summary }) => `-a ${word} -d ${quoted(summary)}`),
    ...options.map(optionRule),
    ...operands.length ? [suggesting(operands)] : [],
  ].map((rule) => `complete -c camtool -n '__camtool_at "${path}"' ${rule}`);
}

export function fishScript(contexts: CompletionContext[]): string {
  const groups = contexts.filter(({ subcommands }) => subcommands.length);
  return `function __camtool_at
  set -l path
  for word in (commandline -opc)[2..]
    contains -- "$path" ${groups.map(({ path }) => quoted(path)).join(" ")}; or break
    set -a path $word
  end
  test "$path" = "$argv[1]"
end
complete -c camtool -f
${contexts.flatMap(rules).join("\n")}`;
}
