import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../errors.js';
import { Camera } from './camera.js';
import { listDropped } from './dropped-files.js';

interface DropZoneProps {
  /** Tells the user where the images go. */
  readonly privacy: string;
  readonly onFiles: (files: readonly File[]) => void;
}

/** Takes images and folders that are dropped or pasted anywhere on the page, chosen in a dialog, or taken with the camera. */
export function DropZone({ privacy, onFiles }: DropZoneProps): VNode {
  const [usesCamera, setUsesCamera] = useState(false);
  const [isOver, setIsOver] = useState(false);
  const [fault, setFault] = useState<string>();
  const input = useRef<HTMLInputElement>(null);
  const take = (files: readonly File[]): void => {
    setFault(undefined);
    onFiles(files);
  };
  const takeDropped = (transfer: DataTransfer | null): void => {
    if (!transfer?.types.includes('Files')) return void setFault('That was text or a link. Give the image itself.');
    listDropped(transfer).then(
      (files) => (files.length > 0 ? take(files) : setFault('That folder holds no images.')),
      (error: unknown) => setFault(`Cannot read that folder. Choose its images instead. ${messageOf(error)}`),
    );
  };
  useLayoutEffect(() => {
    document.ondragover = (event: DragEvent): void => {
      event.preventDefault();
      setIsOver(true);
    };
    document.ondragleave = (): void => setIsOver(false);
    document.ondrop = (event: DragEvent): void => {
      event.preventDefault();
      setIsOver(false);
      takeDropped(event.dataTransfer);
    };
    document.onpaste = (event: ClipboardEvent): void => takeDropped(event.clipboardData);
  });
  const takeChosen = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    take([...(currentTarget.files ?? [])]);
    // So that the same file can be chosen again.
    currentTarget.value = '';
  };
  return (
    <section class={isOver ? 'drop over' : 'drop'}>
      <h2>Drop images or folders here, or paste</h2>
      <p class="lead" aria-live="polite">
        {fault ?? privacy}
      </p>
      <div class="buttons">
        <button type="button" class={usesCamera ? undefined : 'main'} onClick={() => input.current?.click()}>
          Choose images
        </button>
        <button type="button" onClick={() => setUsesCamera(!usesCamera)}>
          {usesCamera ? 'Stop the camera' : 'Use the camera'}
        </button>
      </div>
      {usesCamera && <Camera onPhoto={(photo) => take([photo])} />}
      <input ref={input} type="file" multiple hidden onChange={takeChosen} />
    </section>
  );
}
