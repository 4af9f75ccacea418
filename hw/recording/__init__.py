"""Files of samples, streamed rather than loaded. docs/recordings.md lists the forms."""

from hw.recording.reader import Recording
from hw.recording.sink import RecordingSink
from hw.recording.writer import RecordingWriter

__all__ = ["Recording", "RecordingSink", "RecordingWriter"]
