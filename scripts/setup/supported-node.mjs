/** @param {{ arch: string, versions: { node: string } }} node */
export function assertSupportedNode({ arch, versions } = process) {
  const [major = 0, minor = 0] = versions.node.split('.').map(Number);
  if (major < 20 || (major === 20 && minor < 19)) {
    throw new Error(`Node ${versions.node} is too old: install Node 20.19 or later`);
  }
  if (arch === 'arm') {
    const fix = 'install a 64-bit system with its Node, such as Raspberry Pi OS (64-bit)';
    throw new Error(`32-bit ARM is not supported, because the koffi library has no build for it: ${fix}`);
  }
}
