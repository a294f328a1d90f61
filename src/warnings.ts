let receiver = (text: string): void => process.emitWarning(text, 'Onnx2sysdsWarning');

/** Tells the user of a doubt that does not stop the work. A program that uses the library gets a warning of Node's. */
export function warn(text: string): void {
  receiver(text);
}

export function sendWarningsTo(other: (text: string) => void): void {
  receiver = other;
}
