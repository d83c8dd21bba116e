"""The formats that instruments write: TDMS, LVM and WAV."""
