// Warnings from code that has no caller to give them to, such as the release of a stale lock.
let listener: (text: string) => void = () => undefined;

export function reportNotices(to: (text: string) => void): void {
  listener = to;
}

export function notify(text: string): void {
  listener(text);
}
