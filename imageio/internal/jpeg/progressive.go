package jpeg

// advance adds to a block what a progressive scan has for it.
func (s *scan) advance(m *scanComponent, b *block) error {
	switch {
	case s.first == 0 && s.refines:
		b[0] |= int16(s.take(1)) << s.shift
		return nil
	case s.first == 0:
		return s.readDC(m, b)
	case s.refines:
		return s.refineBand(m.ac, b)
	}
	return s.readBand(m.ac, b)
}

// nextInBand reads a code and its value. A code that ends the band also says
// for how many blocks, this one included, and that goes to endOfBandRun.
func (s *scan) nextInBand(table *huffmanTable) (c code, value int16, err error) {
	bits := s.window(s.position)
	c = table.find(bits)
	if c.length == 0 {
		return c, 0, errCode
	}
	s.position += uint(c.total)
	if c.size == 0 && c.zeros != sixteenZeros {
		s.endOfBandRun = 1<<c.zeros + s.take(c.zeros)
	}
	return c, signed(bits<<c.length, c.size) << s.shift, nil
}

// readBand reads the leading bits of some AC coefficients.
func (s *scan) readBand(table *huffmanTable, b *block) error {
	for k := s.first; k <= s.last && s.endOfBandRun == 0; k++ {
		c, value, err := s.nextInBand(table)
		if err != nil {
			return err
		}
		k += int(c.zeros)
		if c.size == 0 {
			continue
		}
		if k > s.last {
			return errBeyondBlock
		}
		b[zigzag[k]] = value
	}
	s.endOfBandRun = max(s.endOfBandRun-1, 0)
	return nil
}

// refineBand reads one more bit of some AC coefficients. Codes place those that
// cease to be zero, and their runs count only zeros.
func (s *scan) refineBand(table *huffmanTable, b *block) error {
	for k := s.first; k <= s.last; k++ {
		var c code
		var value int16
		if s.endOfBandRun == 0 {
			var err error
			c, value, err = s.nextInBand(table)
			if err != nil {
				return err
			}
		}
		if s.endOfBandRun > 0 {
			s.endOfBandRun--
			s.passZeros(b, k, len(b))
			return nil
		}
		if c.size > 1 {
			return errCode
		}
		k = s.passZeros(b, k, int(c.zeros))
		if k > s.last {
			return errBeyondBlock
		}
		b[zigzag[k]] = value
	}
	return nil
}

// passZeros goes from coefficient k over that many zeros, and returns the next
// zero or the end of the band. Each other coefficient on the way gets its bit.
func (s *scan) passZeros(b *block, k, zeros int) int {
	for ; k <= s.last; k++ {
		coefficient := &b[zigzag[k]]
		if *coefficient == 0 {
			zeros--
			if zeros < 0 {
				break
			}
			continue
		}
		sign := *coefficient>>15 | 1
		*coefficient += sign * int16(s.take(1)) << s.shift
	}
	return k
}
