export type I2cProbeResult = 'present' | 'absent' | 'busy' | 'timeout' | 'skipped';

/** Addresses have 7 bits. One that a kernel driver owns is never sent anything. */
export interface I2cBus {
  probe(address: number, method: 'quickWrite' | 'readByte'): I2cProbeResult;
  /** Sends `offset`, unless it is empty, and reads after a repeated START. */
  read(address: number, offset: Uint8Array, length: number): Buffer;
  /** One message, sent once. */
  write(address: number, bytes: Uint8Array): void;
}

/** The rest are reserved by the I2C specification. */
export const I2C_ADDRESSES = { first: 0x08, last: 0x77 };
/** Source: Linux drivers/i2c/i2c-dev.c. */
export const I2C_MESSAGE_BYTES = 8192;
/** Where a chip serves its CR space. Source: mstflint mtcr_ul/mtcr_ul_com.c. */
export const CHIP_I2C_ADDRESS = { usual: 0x48, secure: 0x47 };
/** The hardware ids of the chips that move to the secure address once firmware runs. */
export const SECURE_I2C_CHIPS = [0x218, 0x21e, 0x222, 0x224, 0x228, 0x257, 0x25b, 0x278];
