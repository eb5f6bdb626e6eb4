import { join } from "node:path";

/** Where the user keeps camtool's files, or undefined for an account with no home. */
export function configFolder(variable: (name: string) => string | undefined): string | undefined {
  const home = variable("HOME");
  const config = variable("XDG_CONFIG_HOME") || (home && join(home, ".config"));
  return config ? join(config, "camtool") : undefined;
}
