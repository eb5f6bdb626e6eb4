#!/bin/sh
# Builds the npm package's dist/, for `npm pack` and for an installation from a git URL.

# npm prepares a git clone by installing it with the user's own flags. With -g alone that links
# the command to the clone, which npm then deletes, and still reports success.
if [ -n "$_PACOTE_NO_PREPARE_" ] && [ "$npm_config_global" = true ] &&
  [ "$npm_config_install_links" != true ]; then
  echo "From a git URL, install camtool with: npm install -g --install-links URL" >&2
  exit 1
fi
exec npx -y deno@2.9.6 run -A tools/bundle.ts
