/** The normal screen, cursor keys and keypad, and a visible cursor. Source: XTerm Control Sequences. */
const NORMAL_SCREEN = '\x1b[?1047l\x1b[?1l\x1b>\x1b[?25h';

/**
 * For after Ctrl-C. It may kill a pager before that has tidied up, and it makes the terminal drop
 * output that is not yet shown, such as that with which a view closes.
 */
export function resetScreen(): void {
  if (process.stdout.isTTY && process.env.TERM !== 'dumb') process.stdout.write(NORMAL_SCREEN);
}
