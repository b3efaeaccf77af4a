// Reads and rewrites the names that a session manager gives to a device's nodes.

/** WirePlumber adds `.2`, `.3` and so on to a name that is taken. */
const ARRIVAL_SUFFIX = /\.([2-9]|[1-9]\d)$/;
/** The node names of a card with no profiles end in the numbers of a device and a subdevice. */
const PCM_NUMBERS = /\.(capture|playback)\.\d+\.\d+$/;
const LATER_SUFFIXES = ['.2', '.3', '.4'];

/**
 * Whether a node's name says which port its device is in. It does for cameras and built-in sound cards. A USB sound
 * card is named after its model instead.
 */
export const namesPort = (nodeName: string, port: string): boolean => nodeName.includes(port.replace(/[^\w.-]/g, '_'));

/** Returns the node's name with `suffix` in place of the number that its device got from the order of arrival. */
function withDeviceSuffix(nodeName: string, deviceName: string, suffix: string): string {
  // The device alsa_card.STEM has nodes such as alsa_input.STEM.PROFILE.
  const stem = deviceName.slice(deviceName.indexOf('.') + 1);
  const bare = PCM_NUMBERS.test(nodeName) ? nodeName : nodeName.replace(ARRIVAL_SUFFIX, '');
  return stem ? bare.replace(stem, () => stem.replace(ARRIVAL_SUFFIX, '') + suffix) : bare;
}

/** Returns the name that the node would have if no device of the same model had come before it. */
export const firstArrivalName = (nodeName: string, deviceName: string): string =>
  withDeviceSuffix(nodeName, deviceName, '');

/**
 * Returns the names that the node would have if devices of the same model had come before it. The suffix goes on the
 * device's name or on the node's.
 */
export const laterArrivalNames = (nodeName: string, deviceName: string): string[] =>
  LATER_SUFFIXES.flatMap((suffix) => [
    withDeviceSuffix(nodeName, deviceName, suffix),
    firstArrivalName(nodeName, deviceName) + suffix,
  ]);
