import { Check, Copy } from 'lucide';
import { useRef, useState } from 'preact/hooks';
import { Button } from './button.tsx';

export function Copyable({ label, text }: { label: string; text: string }) {
  const code = useRef<HTMLElement>(null);
  const [copied, setCopied] = useState<string>();
  async function copy(): Promise<void> {
    getSelection()?.selectAllChildren(code.current as HTMLElement);
    // A page on plain HTTP has no clipboard API. If `execCommand` fails too, the text is at least selected.
    const isCopied = await (navigator.clipboard?.writeText(text).then(
      () => true,
      () => false,
    ) ?? document.execCommand('copy'));
    setCopied(isCopied ? text : undefined);
  }
  return (
    <figure class="copyable" aria-label={label}>
      <figcaption>{label}</figcaption>
      <code ref={code}>{text}</code>
      <Button
        icon={copied === text ? Check : Copy}
        label={copied === text ? 'Copied' : `Copy: ${label}`}
        onClick={copy}
      />
    </figure>
  );
}
