/** Desktops and `wpctl` show the cube root of PipeWire's linear factor, which is nearer to what is heard. */
export const percentOf = (factor: number): number => Math.round(100 * Math.cbrt(factor));
const factorOf = (percent: number) => (percent / 100) ** 3;

export const MAX_PERCENT = 150;

/** `factor` is linear, as PipeWire has it. */
export function VolumeSlider({ factor, onChange }: { factor: number; onChange?(factor: number): void }) {
  const percent = percentOf(factor);
  return (
    <label class="field">
      <span>
        Volume <b>{percent}%</b>
        {percent > 100 && ', which may clip'}
      </span>
      <input
        type="range"
        min={0}
        max={MAX_PERCENT}
        value={percent}
        aria-label="Volume"
        aria-valuetext={`${percent}%`}
        disabled={!onChange}
        onInput={({ currentTarget }) => onChange?.(factorOf(currentTarget.valueAsNumber))}
      />
    </label>
  );
}
