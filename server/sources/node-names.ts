// What a session manager puts into the name of a device's node.

/** WirePlumber adds `.2`, `.3` and so on to a name that is taken. */
const ARRIVAL_SUFFIX = /\.([2-9]|[1-9]\d)$/;
/** A card with no profiles has names that end in the numbers of a device and a subdevice. */
const PCM_NUMBERS = /\.(capture|playback)\.\d+\.\d+$/;
const LATER_SUFFIXES = ['.2', '.3', '.4'];

/** It does for cameras and for built-in sound cards. A USB sound card is named after its model instead. */
export const namesPort = (nodeName: string, port: string): boolean => nodeName.includes(port.replace(/[^\w.-]/g, '_'));

/** The node's name, with `suffix` in place of the one that its device got for its place in the order of arrival. */
function withDeviceSuffix(nodeName: string, deviceName: string, suffix: string): string {
  // The device alsa_card.STEM has nodes such as alsa_input.STEM.PROFILE.
  const stem = deviceName.slice(deviceName.indexOf('.') + 1);
  const bare = PCM_NUMBERS.test(nodeName) ? nodeName : nodeName.replace(ARRIVAL_SUFFIX, '');
  return stem ? bare.replace(stem, () => stem.replace(ARRIVAL_SUFFIX, '') + suffix) : bare;
}

/** The name that the node would have if no equal device had come before. */
export const firstArrivalName = (nodeName: string, deviceName: string): string =>
  withDeviceSuffix(nodeName, deviceName, '');

/** The names that it would have behind some equal devices. The suffix goes to the device's name or to the node's. */
export const laterArrivalNames = (nodeName: string, deviceName: string): string[] =>
  LATER_SUFFIXES.flatMap((suffix) => [
    withDeviceSuffix(nodeName, deviceName, suffix),
    firstArrivalName(nodeName, deviceName) + suffix,
  ]);
