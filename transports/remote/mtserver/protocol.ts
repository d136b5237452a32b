// The mtserver protocol: text messages that end in NUL, with one reply to each request, in order.
// Source: mstflint small_utils/mtserver.c and small_utils/tcp.c.
export const END = '\0';
export const VERSION = '1.4';
export const MAX_MESSAGE_LENGTH = 1534;
export const MAX_BLOCK_DWORDS = 128;
export const MAX_I2C_BYTES = 64;
export const I2C_OFFSET_WIDTHS = [0, 1, 2, 4];
/** The first argument of `O`: offsets of four bytes. */
export const CR_SPACE_TYPE = '0x00000001';

/** What follows "E ". */
export const Refusal = {
  command: 'Invalid command',
  notOpen: 'Not opened',
  alreadyOpen: 'Already opened',
  offset: 'Invalid offset',
  data: 'Invalid data',
  size: 'Invalid size',
  format: 'Invalid format (should be OFFS DATA)',
  // These stand where the vendor sends the text of an errno.
  argument: 'Invalid argument',
  noDevice: 'No such device',
  lost: 'No such device or address',
  readOnly: 'Read-only file system',
  unsupported: 'Operation not supported',
  busy: 'Device or resource busy',
  timeout: 'Connection timed out',
  io: 'Input/output error',
  tooLong: 'Message too long',
} as const;
