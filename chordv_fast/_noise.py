import numpy as np
def mean_variance(y):
    t=y[len(y)//2:]; w=np.hanning(len(t)+2)[1:-1]
    return float(np.median(abs(np.fft.fft(t*w))**2)/np.log(2)/(w@w))
