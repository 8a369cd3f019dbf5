<?xml version="1.0" ?>
<System openmmVersion="8.6.1" type="System" version="1">
	<PeriodicBoxVectors>
		<A x="3" y="0" z="0"/>
		<B x="0" y="3" z="0"/>
		<C x="0" y="0" z="3"/>
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
		<Particle mass="1"/>
	</Particles>
	<Constraints/>
	<Forces>
		<Force forceGroup="1" name="LJCoulombShiftForce" periodic="1" type="GalaPairForce" useDiameters="0" version="1">
			<Functions>
				<Function energy="p0/r^12+p1/r^6+p2+p3*r+p4*d^3+p5*d^4; d=max(r-p6,0)"/>
				<Function energy="(p0*(p1+(r^(-1.0))+((max((p2+r),0)^3.0)*(p3+(p4*max((p2+r),0))))))"/>
			</Functions>
			<TypePairs>
				<TypePair contact="0" cutoff="1.4" function="0" p0=".27487790694400016" p1="-1.0485760000000004" p2=".28011254032092936" p3="0" p4="-5.635720365489538" p5="8.397922258932192" p6="1" type1="0" type2="0"/>
				<TypePair contact="0" cutoff="1.4" function="0" p0=".5497558138880003" p1="-2.097152000000001" p2=".5602250806418587" p3="0" p4="-11.271440730979077" p5="16.795844517864385" p6="1" type1="0" type2="1"/>
				<TypePair contact="0" cutoff="1.4" function="0" p0=".8246337208320005" p1="-3.145728000000001" p2=".840337620962788" p3="0" p4="-16.907161096468617" p5="25.193766776796576" p6="1" type1="1" type2="1"/>
			</TypePairs>
			<Charges contact="0" cutoff="1.4" function="1" p0="9.262363842933333" p1="-1.1904761904761902" p2="0" p3=".4338470081910316" p4="-.18593443208187074"/>
			<Particles>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q=".1" t="0"/>
				<Particle d="1" q="-.2" t="1"/>
				<Particle d="1" q=".1" t="0"/>
			</Particles>
			<Exclusions>
				<Exclusion p1="0" p2="1"/>
				<Exclusion p1="1" p2="2"/>
				<Exclusion p1="3" p2="4"/>
				<Exclusion p1="4" p2="5"/>
				<Exclusion p1="6" p2="7"/>
				<Exclusion p1="7" p2="8"/>
				<Exclusion p1="9" p2="10"/>
				<Exclusion p1="10" p2="11"/>
				<Exclusion p1="12" p2="13"/>
				<Exclusion p1="13" p2="14"/>
				<Exclusion p1="15" p2="16"/>
				<Exclusion p1="16" p2="17"/>
				<Exclusion p1="18" p2="19"/>
				<Exclusion p1="19" p2="20"/>
				<Exclusion p1="21" p2="22"/>
				<Exclusion p1="22" p2="23"/>
				<Exclusion p1="24" p2="25"/>
				<Exclusion p1="25" p2="26"/>
			</Exclusions>
		</Force>
		<Force forceGroup="2" name="BondForceHarmonic" type="HarmonicBondForce" usesPeriodic="1" version="2">
			<Bonds>
				<Bond d=".9" k="100" p1="0" p2="1"/>
				<Bond d=".9" k="100" p1="1" p2="2"/>
				<Bond d=".9" k="100" p1="3" p2="4"/>
				<Bond d=".9" k="100" p1="4" p2="5"/>
				<Bond d=".9" k="100" p1="6" p2="7"/>
				<Bond d=".9" k="100" p1="7" p2="8"/>
				<Bond d=".9" k="100" p1="9" p2="10"/>
				<Bond d=".9" k="100" p1="10" p2="11"/>
				<Bond d=".9" k="100" p1="12" p2="13"/>
				<Bond d=".9" k="100" p1="13" p2="14"/>
				<Bond d=".9" k="100" p1="15" p2="16"/>
				<Bond d=".9" k="100" p1="16" p2="17"/>
				<Bond d=".9" k="100" p1="18" p2="19"/>
				<Bond d=".9" k="100" p1="19" p2="20"/>
				<Bond d=".9" k="100" p1="21" p2="22"/>
				<Bond d=".9" k="100" p1="22" p2="23"/>
				<Bond d=".9" k="100" p1="24" p2="25"/>
				<Bond d=".9" k="100" p1="25" p2="26"/>
			</Bonds>
		</Force>
		<Force energy="(c0*((c1+cos(theta))^2.0)); galaforces_accelerated=1" forceGroup="3" name="AngleForceHarmonicCos" type="CustomAngleForce" usesPeriodic="1" version="3">
			<PerAngleParameters>
				<Parameter name="c0"/>
				<Parameter name="c1"/>
			</PerAngleParameters>
			<GlobalParameters/>
			<EnergyParameterDerivatives/>
			<Angles>
				<Angle p1="0" p2="1" p3="2" param1="5" param2=".4999999999999998"/>
				<Angle p1="3" p2="4" p3="5" param1="5" param2=".4999999999999998"/>
				<Angle p1="6" p2="7" p3="8" param1="5" param2=".4999999999999998"/>
				<Angle p1="9" p2="10" p3="11" param1="5" param2=".4999999999999998"/>
				<Angle p1="12" p2="13" p3="14" param1="5" param2=".4999999999999998"/>
				<Angle p1="15" p2="16" p3="17" param1="5" param2=".4999999999999998"/>
				<Angle p1="18" p2="19" p3="20" param1="5" param2=".4999999999999998"/>
				<Angle p1="21" p2="22" p3="23" param1="5" param2=".4999999999999998"/>
				<Angle p1="24" p2="25" p3="26" param1="5" param2=".4999999999999998"/>
			</Angles>
		</Force>
	</Forces>
</System>
