// The registers through which a host drives the SPI flash.
// Source: mstflint mflash/mflash_gw.c (layout A), mflash_new_gw.c (B), flash_int_defs.h (opcodes).

export const FLASH_COMMAND = 0xf0400;
export const FLASH_DATA = 0xf0410;
export const FLASH_DATA_BYTES = 16;

/** Bits of the command register that both layouts share. The SPI opcode is in 23:16. */
export const CommandBit = {
  read: 1 << 0,
  sendOpcode: 1 << 2,
  sendAddress: 1 << 3,
  moveData: 1 << 4,
  holdChipSelect: 1 << 5,
  busy: 1 << 30,
  lock: 0x80000000,
} as const;

export interface FlashGatewayLayout {
  readonly flashAddress: number;
  /** Bit 0 of this dword. */
  readonly cacheReplacementEnable: number;
  /** Bit 0 of this dword. */
  readonly decryptionEnable: number | null;
  /** The data length starts at bit 8. */
  readonly length: { readonly width: number; readonly isLog2: boolean };
  readonly bank: { readonly bit: number; readonly width: number };
  readonly enableFlag: number;
  readonly fourByteFlag: number;
}

export const FLASH_GATEWAY_LAYOUTS: Readonly<Record<'A' | 'B', FlashGatewayLayout>> = {
  A: {
    flashAddress: 0xf0404,
    cacheReplacementEnable: 0xf0420,
    decryptionEnable: null,
    length: { width: 3, isLog2: true },
    bank: { bit: 11, width: 2 },
    enableFlag: 1 << 13,
    fourByteFlag: 1 << 14,
  },
  B: {
    flashAddress: 0xf0420,
    cacheReplacementEnable: 0xf0480,
    decryptionEnable: 0xf0440,
    length: { width: 5, isLog2: false },
    bank: { bit: 13, width: 1 },
    enableFlag: 0,
    fourByteFlag: 1 << 15,
  },
};

export const SpiOpcode = {
  writeStatus: 0x01,
  program: 0x02,
  read: 0x03,
  readStatus: 0x05,
  writeEnable: 0x06,
  program4: 0x12,
  read4: 0x13,
  readConfiguration: 0x15,
  eraseSmall: 0x20,
  eraseSmall4: 0x21,
  readStatus2: 0x35,
  readFunction: 0x48,
  jedecId: 0x9f,
  signature: 0xab,
  eraseLarge: 0xd8,
  eraseLarge4: 0xdc,
} as const;
