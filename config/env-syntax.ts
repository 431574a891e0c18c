// kubectl, kustomize and `docker run --env-file` take a line of a .env file as it stands, with its quotes.
const QUOTED = /^(["'`]).*\1$/s;

export function isQuoted(value: string | undefined): boolean {
  return QUOTED.test(value?.trim() ?? '');
}

/** The value is not shown, since it may be a secret. */
export function quotesFault(variable: string): string {
  return `${variable} is wrapped in quotes, which would count as part of it. Remove them: kubectl and docker run keep those of a .env file.`;
}
