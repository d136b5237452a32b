/** Address spaces of the VSEC gateway. Source: mstflint `include/mtcr_ul/mtcr_com_defs.h`. */
export const Space = {
  icmdExtended: 0x1,
  cr: 0x2,
  icmd: 0x3,
  nodnic: 0x4,
  expansionRom: 0x5,
  /** The non-destructive view of CR space, used for dumps. */
  crDump: 0x6,
  crScan: 0x7,
  semaphores: 0xa,
  recovery: 0xc,
  mac: 0xf,
} as const;

export type SpaceName = keyof typeof Space;
