/** The values of `--encoder`. Each but `auto` is the `family` of some encoders in the table of codecs. */
export const ENCODER_CHOICES = ['auto', 'software', 'vaapi', 'nvenc', 'v4l2m2m'] as const;
export type EncoderChoice = (typeof ENCODER_CHOICES)[number];
