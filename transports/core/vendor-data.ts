const INSTALLED = ['/usr/share/mstflint', '/usr/local/share/mstflint'];

/** Where the vendor's data may be. `inMft` is the subfolder that MFT keeps it in, if any. */
export function vendorFolders(inMft = ''): string[] {
  const chosen = process.env.MFTSH_VENDOR_DATA;
  return chosen ? [chosen] : [...INSTALLED, `/usr/share/mft${inMft}`];
}
